{# Runs after every build. Notes what it saw, so that `allocate` can tell when its scores are out of date. #}
{% macro record_build(results) %}
    {% set succeeded, failed = [], [] %}
    {% for result in results if result.node.package_name == 'promocycle' %}
        {% do (succeeded if result.status in ('success', 'pass', 'warn', 'no-op') else failed).append(result.node.unique_id) %}
    {% endfor %}
    {% if execute and 'model.promocycle.run_context' in succeeded %}
        {% set views = link_inputs() %}
        {# Under --defer an input can be another target's, which the commands would not read. #}
        {% set unlinked = host_inputs().items() | selectattr(1) | map('first') | reject('in', views) | list %}
        {% set is_sound = not (failed or unlinked or invocation_args_dict.get('empty')) %}
        {% set needed = [] %}
        {% do upstream_nodes(graph.exposures['exposure.promocycle.allocate'], needed) %}
        {% set is_scored = is_sound and not left_out(needed, succeeded) %}
        {% do watch_views(views if is_scored else []) %}
        {% set journal = stored_table('meta', 'changes') %}
        {% set build %}
            select
                build_id,
                decision_date,
                orders_through,
                settings,
                usual_order,
                {{ format_version() }} as format_version,
                {{ is_scored and not left_out(graph.nodes, succeeded) }} as is_whole,
                {{ is_scored }} as is_scored,
                {{ '(select coalesce(max(change_id), 0) from ' ~ journal ~ ')' if journal else 0 }} as last_change_id,
                {{ text_literal(tojson(raw_row_counts(skipped=views))) }} as raw_rows,
                {{ text_literal(build_options().get('fingerprint', '')) }} as fingerprint,
                {{ text_literal(build_options().get('view_fingerprint', '')) }} as view_fingerprint,
                {{ text_literal(tojson(settled_nodes())) }} as settled_nodes
            from {{ graph.nodes['model.promocycle.run_context'].relation_name }}
        {% endset %}
        {% do store_table(our_table('meta', 'last_build'), build) %}
    {% endif %}
{% endmacro %}

{% macro upstream_nodes(node, found) %}
    {% for parent in node.depends_on.get('nodes', []) if parent not in found and parent.startswith('model.promocycle.') %}
        {% do found.append(parent) %}
        {% do upstream_nodes(graph.nodes[parent], found) %}
    {% endfor %}
{% endmacro %}

{% macro left_out(wanted, succeeded) %}
    {% set missing, spared = [], build_options().get('spared', []) %}
    {% for id in wanted if id.startswith('model.promocycle.') and id not in succeeded and graph.nodes[id].name not in spared %}
        {% if graph.nodes[id].config.materialized != 'ephemeral' %}{% do missing.append(id) %}{% endif %}
    {% endfor %}
    {{ return(missing) }}
{% endmacro %}

{% macro raw_row_counts(skipped) %}
    {% set counts = {} %}
    {% for node in raw_sources() if node.name not in skipped and stored_table('raw', node.name) %}
        {% do counts.update({node.name: single_value('select count(*) from ' ~ our_table('raw', node.name)) | int}) %}
    {% endfor %}
    {{ return(counts) }}
{% endmacro %}
