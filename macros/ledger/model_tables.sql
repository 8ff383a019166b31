{# Every model ever trained, and each accepted one's predictions for customers it did not see. #}
{% macro create_model_tables() %}
    {% set models %}
        create table if not exists ledger.models (
            model_id string,
            model_number int,
            status string,
            message string,
            estimator string,
            trained_on date,
            trained_from date,
            trained_through date,
            outcomes_through date,
            trained_under string,
            nominal_discount double,
            training_rows bigint,
            training_purchases bigint,
            has_common_slope boolean,
            discount_r2 double,
            drivers string,
            parameters string
        )
    {% endset %}
    {% set predictions %}
        create table if not exists ledger.held_out_predictions (
            model_id string,
            customer_key bigint,
            day date,
            discount double,
            purchased int,
            weight double,
            is_randomized boolean,
            propensity double,
            alpha double,
            beta double,
            probability double,
            probability_decile int,
            beta_quintile int
        )
    {% endset %}
    {% for statement in [models, predictions] %}
        {% do run_query(statement) %}
    {% endfor %}
{% endmacro %}

{# Appends the rows of `new`, which has the table's columns in order, unless their model is there already. #}
{% macro append_once(table, new) %}
    insert into {{ table }}
    {# The hint makes Spark write one file, which appears in one step. -#}
    select /*+ repartition(1) */ * from {{ new }}
    where model_id not in (select distinct model_id from {{ table }})
{% endmacro %}

{# The ledger's models that may serve the decision date, with `recency` 1 for the latest of each status. #}
{% macro servable_models() %}
    select
        models.*,
        row_number() over (
            partition by models.status
            order by least(models.trained_on, settings.decision_date) desc, models.model_number desc
        ) as recency
    from {{ source('ledger', 'models') }} as models
    inner join {{ ref('model_settings') }} as settings on models.trained_under = settings.trained_under
    where models.outcomes_through < settings.decision_date
{% endmacro %}
