{# Every feature for each row of `spine`, a relation with unique (customer_key, decision_date).
   Training and scoring both call this. `earliest`, a date literal at or before the spine's first date,
   spares the engine from reading older history. #}
{% macro features_for(spine, earliest=none) %}
{%- set families = feature_families() %}
select
    spine.*
    {%- for features in families.values() %}
    {%- for name, feature in features.items() if not name.startswith('_') %},
    {{ feature.finish | replace('{}', name) }} as {{ name }}
    {%- endfor %}
    {%- endfor %}
    {%- for name, expression in derived_features().items() %},
    {{ expression }} as {{ name }}
    {%- endfor %}
from {{ spine }} as spine
{%- for table, features in families.items() %}
left join ({{ family_aggregates(spine, ref(table), features, earliest) }}) as {{ table }}_features
    on
        spine.customer_key = {{ table }}_features.customer_key
        and spine.decision_date = {{ table }}_features.decision_date
{%- endfor %}
{% endmacro %}

{% macro family_aggregates(spine, activity, features, earliest) %}
    {%- set windows = features.values() | map(attribute='days') | list %}
    {%- set horizon = none if none in windows else windows | max %}
    select
        customer_key,
        decision_date
        {%- for name, feature in features.items() %},
        {{ feature.sql }} as {{ name }}
        {%- endfor %}
    from (
        select activity.*, spine.decision_date, {{ days_between('activity.day', 'spine.decision_date') }} as age
        from {{ activity }} as activity
        inner join {{ spine }} as spine on activity.customer_key = spine.customer_key
        where
            activity.day < spine.decision_date
            {%- if horizon %}
            and activity.day >= {{ add_days('spine.decision_date', -horizon) }}
            {%- if earliest %}
            and activity.day >= {{ add_days(earliest, -horizon) }}
            {%- endif %}
            {%- endif %}
    ) as history
    group by customer_key, decision_date
{% endmacro %}
