{# The commands read `raw` alone, so an input that lies elsewhere gets a view there. #}
{% macro link_inputs() %}
    {% set views = [] %}
    {% for node in raw_sources() %}
        {% set origin = host_model(node.name) if host_inputs().get(node.name) else node %}
        {% set table = adapter.get_relation(origin.database, origin.schema, origin.get('alias') or origin.identifier) %}
        {% set ours = stored_table('raw', node.name) %}
        {% if table and (not ours or (ours.is_view and ours.render() | lower != table.render() | lower)) %}
            {% do run_query('create or replace view ' ~ our_table('raw', node.name) ~ ' as select * from ' ~ table) %}
            {% do views.append(node.name) %}
        {% elif table and ours.is_view %}
            {% do views.append(node.name) %}
        {% endif %}
    {% endfor %}
    {{ return(views) }}
{% endmacro %}

{% macro unlink_dropped_inputs() %}
    {% for node in raw_sources() %}
        {% set ours, named = stored_table('raw', node.name), host_inputs().get(node.name) %}
        {% if ours and ours.is_view and not named %}
            {% do run_query('drop view ' ~ ours) %}
            {% do adapter.cache_dropped(ours) %}
        {% elif ours and not ours.is_view and named %}
            {% do refuse_host(ours ~ ' holds rows of its own. Move them into `' ~ named ~ '`, and drop it.') %}
        {% endif %}
    {% endfor %}
{% endmacro %}

{# In a workspace, inputs.py makes the views that `inputs` names. #}
{% macro check_linked_inputs() %}
    {% set record = stored_table('meta', 'linked_inputs') %}
    {% set linked = fromjson(single_value('select inputs from ' ~ record)) if record else {} %}
    {% if linked != (setting('inputs') or {}) %}
        {% do exceptions.raise_compiler_error(
            'The views in raw are not those that `inputs` names. Set it in promocycle.yml, run `promocycle status` '
            ~ 'once, which makes them, and pass the file to dbt as --vars.'
        ) %}
    {% endif %}
{% endmacro %}

{# Not in the stg_ model, which a host's `--select stg_orders` selects along with its own. #}
{% macro require_named_input(table) %}
    {% if execute and flags.WHICH in ('build', 'run') and host_inputs().get(table) %}
        {% set node = host_model(table) %}
        {% if not invocation_args_dict.get('defer') and not adapter.get_relation(node.database, node.schema, node.alias) %}
            {% do refuse_host('The input `' ~ node.name ~ '` is not built. Select it too, with +package:promocycle.') %}
        {% endif %}
    {% endif %}
{% endmacro %}

{# A view changes without a write, and often without a new row. Only the columns that we read count. #}
{% macro watch_views(tables) %}
    {% set now, then = our_table('meta', 'input_checksums'), our_table('meta', 'built_checksums') %}
    {% set day = "date '" ~ single_value('select decision_date from ' ~ our_table('staging', 'run_context')) ~ "'" if tables %}
    {% set selects = [] %}
    {% for table in tables %}
        {% set staged, values = our_table('staging', 'stg_' ~ table), [] %}
        {% for column in adapter.get_columns_in_relation(staged) %}
            {# The last digits of a sum depend on the order in which threads add. #}
            {% set name = adapter.quote(column.name) %}
            {% do values.append('cast(' ~ name ~ ' as float)' if column.dtype | lower == 'double' else name) %}
        {% endfor %}
        {% set is_feed = adapter.quote('day') in values and adapter.quote('customer_id') in values %}
        {% set checksums %}
            select
                '{{ table }}' as input,
                cast(sum(case when is_history then row_hash end) as string) as history,
                cast(sum(row_hash) as string) as everything
            from (
                select hash({{ values | join(', ') }}) as row_hash, {{ 'day < ' ~ day if is_feed else 'true' }} as is_history
                from {{ staged }}
            ) as hashed
        {% endset %}
        {% do selects.append(checksums) %}
    {% endfor %}
    {% if selects %}
        {% do run_query('create or replace view ' ~ now ~ ' as ' ~ selects | join(' union all ')) %}
        {% do store_table(then, 'select * from ' ~ now) %}
    {% elif stored_table('meta', 'built_checksums') %}
        {% do run_query('drop table ' ~ then) %}
        {% do run_query('drop view if exists ' ~ now) %}
    {% endif %}
{% endmacro %}
