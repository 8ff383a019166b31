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

{# Training asks before this build's model is added, and scoring after, so each passes its own `models`. #}
{% macro servable_models(models) %}
    select
        models.*,
        row_number() over (
            partition by models.status
            order by least(models.trained_on, settings.decision_date) desc, models.model_number desc
        ) as recency
    from {{ models }} as models
    inner join {{ ref('model_settings') }} as settings on models.trained_under = settings.trained_under
    where models.outcomes_through < settings.decision_date
{% endmacro %}
