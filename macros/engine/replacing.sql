{# dbt's own `table` and `view` build under another name and swap, in a dozen statements. Most of our models
   take less time than those do, and a DuckDB transaction is as safe. A host project keeps dbt's. #}

{% materialization table, adapter='duckdb', supported_languages=['sql', 'python'] %}
    {% if model.package_name != 'promocycle' or not is_plain('table') %}
        {{ return(dbt.materialization_table_duckdb()) }}
    {% endif %}
    {% set relation = this.incorporate(type='table') %}
    {% if is_idle() %}{{ return(left_unchanged(relation)) }}{% endif %}

    {% call statement('main', language=model.language) -%}
        {%- if model.language == 'python' -%}
            {#- Python writes through a cursor of its own, outside this transaction. -#}
            {{ create_table_as(false, relation, compiled_code, 'python') | replace('create table ', 'create or replace table ') }}
        {%- elif has_met_contract() -%}
            truncate {{ relation }};
            insert into {{ relation }} by name ({{ compiled_code }}
            )
        {%- else -%}
            drop table if exists {{ relation }};
            {{ create_table_as(false, relation, compiled_code) }}
        {%- endif -%}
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
        {% if has_met_contract() %}
            create view {{ relation }} as ({{ compiled_code }}
            )
        {% else %}
            {{ get_create_view_as_sql(relation, compiled_code) }}
        {% endif %}
    {% endcall %}
    {% do adapter.commit() %}
    {{ return({'relations': [relation]}) }}
{% endmaterialization %}

{% macro is_plain(type) %}
    {% set existing = load_cached_relation(this) %}
    {% set extras = pre_hooks or post_hooks or config.get('grants') or config.get('indexes') or config.get('persist_docs') %}
    {{ return(not extras and (existing is none or existing.type == type)) }}
{% endmacro %}

{# Whether the last build checked this model's contract, with the same code and settings. #}
{% macro has_met_contract() %}
    {{ return(config.get('contract').enforced and build_options().get('since') and load_cached_relation(this) is not none) }}
{% endmacro %}
