{# What `promocycle allocate` writes. A run exists only once it has its row in allocation_runs. #}
{% macro create_allocation_tables() %}
    {% set runs %}
        create table if not exists ledger.allocation_runs (
            run_id string,
            decision_date date,
            status string,
            created_at timestamp,
            withdrawn_at timestamp,
            model_id string,
            build_id string,
            policy string,
            objective string,
            experiment string,
            customers bigint,
            explored_customers bigint,
            excluded_customers bigint,
            budget double,
            confidence double,
            shadow_price double,
            planning_price double,
            reference_effect string,
            alpha_shift double,
            order_value double,
            redemption_share double,
            cost_share double,
            nominal_discount double,
            expected_orders double,
            expected_discount double,
            discount_low double,
            discount_high double,
            expected_revenue double,
            expected_margin double,
            best_flat_discount double,
            best_flat_revenue double,
            best_flat_spend double,
            rules_cost double,
            request string,
            settings string,
            notices string
        )
    {% endset %}
    {% set coupons %}
        create table if not exists ledger.allocation_coupons (
            run_id string,
            decision_date date,
            discount double,
            customers bigint,
            explored_customers bigint,
            expected_orders double,
            expected_discount double,
            expected_revenue double,
            flat_discount double,
            flat_revenue double,
            cap_price double
        )
    {% endset %}
    {% set assignments %}
        create table if not exists ledger.assignments (
            run_id string,
            decision_date date,
            customer_key bigint,
            customer_id string,
            discount double,
            purchase_probability double,
            propensity double,
            reason string,
            alpha double,
            beta double,
            allowed_coupons int,
            future_value double
        )
    {% endset %}
    {% do create_run_table('ledger.allocation_runs', runs) %}
    {% for statement in [coupons, assignments] %}
        {% do run_query(statement ~ partitioned_by('decision_date, run_id')) %}
    {% endfor %}
{% endmacro %}
