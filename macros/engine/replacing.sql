{# dbt's own `table` and `view` build under another name and swap, in a dozen statements. Most of our models
   take less time than those do, and a DuckDB transaction is as safe. A host project keeps dbt's. #}

{% materialization table, adapter='duckdb', supported_languages=['sql', 'python'] %}
    {% if model.package_name != 'promocycle' or not is_plain('table') %}
        {{ return(dbt.materialization_table_duckdb()) }}
    {% endif %}
    {% set relation = this.incorporate(type='table') %}
    {% if is_idle() %}{{ return(left_unchanged(relation)) }}{% endif %}

    {% set create = create_table_as(false, relation, compiled_code, model.language) %}
    {% call statement('main', language=model.language) -%}
        {#- Python writes through a cursor of its own, outside this transaction. -#}
        {{ create | replace('create table ', 'create or replace table ') if model.language == 'python'
            else 'drop table if exists ' ~ relation ~ ';' ~ create }}
    {%- endcall %}
    {% do adapter.commit() %}
    {{ return({'relations': [relation]}) }}
{% endmaterialization %}

{% materialization view, adapter='duckdb' %}
    {% if model.package_name != 'promocycle' or not is_plain('view') %}
        {{ return(dbt.materialization_view_default()) }}
    {% endif %}
    {% set relation = this.incorporate(type='view') %}
    {% call statement('main') %}
        drop view if exists {{ relation }};
        {{ get_create_view_as_sql(relation, compiled_code) }}
    {% endcall %}
    {% do adapter.commit() %}
    {{ return({'relations': [relation]}) }}
{% endmaterialization %}

{% macro is_plain(type) %}
    {% set existing = load_cached_relation(this) %}
    {% set extras = pre_hooks or post_hooks or config.get('grants') or config.get('indexes') or config.get('persist_docs') %}
    {{ return(not extras and (existing is none or existing.type == type)) }}
{% endmacro %}
