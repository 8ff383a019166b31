{# A table of `create_ledger`, which a build only adds to, even under --full-refresh. #}
{% materialization append_once, default %}
    {% set relation = this.incorporate(type='table') %}
    {% call statement('main') %}{{ append_new_models(relation, sql) }}{% endcall %}
    {% do adapter.commit() %}
    {{ return({'relations': [relation]}) }}
{% endmaterialization %}

{# Appends the select `rows`, which has the table's columns, unless their model is there already. #}
{% macro append_new_models(table, rows) %}
    insert into {{ table }}
    {# The hint makes Spark write one file, which appears in one step. -#}
    select /*+ repartition(1) */ {{ adapter.get_columns_in_relation(table) | join(', ', attribute='name') }}
    from ({{ rows }}
    ) as new_rows
    where model_id not in (select distinct model_id from {{ table }})
{% endmacro %}
