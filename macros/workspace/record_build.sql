{# Runs after every build. Notes what it saw, so that `allocate` can tell when its scores are out of date. #}
{% macro record_build(results) %}
    {% set succeeded, failed = [], [] %}
    {% for result in results %}
        {% do (succeeded if result.status in ('success', 'pass', 'warn', 'no-op') else failed).append(result.node.unique_id) %}
    {% endfor %}
    {% if execute and 'model.promocycle.run_context' in succeeded %}
        {% set left_out = [] %}
        {% for node in graph.nodes.values() if node.resource_type == 'model' %}
            {% if node.config.materialized != 'ephemeral' and node.unique_id not in succeeded %}
                {% do left_out.append(node.unique_id) %}
            {% endif %}
        {% endfor %}
        {% set is_whole = not (failed or left_out or invocation_args_dict.get('empty')) %}
        {% set has_journal = stored_table('meta', 'changes') %}
        {% set build %}
            select
                build_id,
                decision_date,
                orders_through,
                settings,
                {{ format_version() }} as format_version,
                {{ is_whole }} as is_whole,
                {{ '(select coalesce(max(change_id), 0) from meta.changes)' if has_journal else 0 }} as last_change_id,
                {{ text_literal(tojson(raw_row_counts())) }} as raw_rows,
                {{ text_literal(build_options().get('fingerprint', '')) }} as fingerprint
            from {{ graph.nodes['model.promocycle.run_context'].relation_name }}
        {% endset %}
        {% do store_table('meta.last_build', build) %}
    {% endif %}
{% endmacro %}

{% macro raw_row_counts() %}
    {% set counts = {} %}
    {% for node in graph.sources.values() if node.source_name == 'raw' and stored_table('raw', node.name) %}
        {% do counts.update({node.name: single_value('select count(*) from raw.' ~ node.name) | int}) %}
    {% endfor %}
    {{ return(counts) }}
{% endmacro %}
