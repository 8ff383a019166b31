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
