{# Whether the current model would come out as the last build left it, because the work that its tag names is not due. #}
{% macro is_idle() %}
    {% set since = build_options().get('since') %}
    {% if not since or load_cached_relation(this) is none %}
        {{ return(false) }}
    {% elif 'training' in model.tags %}
        {% set plan = once_a_build('select is_due from ' ~ our_table('response', 'training_plan')) %}
        {{ return(not since.was_training and not plan[0][0]) }}
    {% elif 'per_model' in model.tags %}
        {% set serving = once_a_build('select max(model_id) from ' ~ our_table('response', 'current_model')) %}
        {{ return(serving[0][0] == since.model_id and 'held_out_predictions' not in since.changes) }}
    {% endif %}
    {{ return(false) }}
{% endmacro %}

{% macro left_unchanged(relation) %}
    {% call noop_statement('main', 'UNCHANGED') %}{% endcall %}
    {{ return({'relations': [relation]}) }}
{% endmacro %}

{# The seeds, and the views whose SQL holds nothing of the day's. They last while the raw tables keep their columns. #}
{% macro settled_nodes() %}
    {% set found = [] %}
    {% for id, node in graph.nodes.items() if node.package_name == 'promocycle' and node.config.materialized in ('view', 'seed') %}
        {% set changing = [] %}
        {% for parent in node.depends_on.get('nodes', []) if parent in graph.nodes %}
            {% if graph.nodes[parent].name in ('run_context', 'training_plan') or graph.nodes[parent].config.materialized == 'ephemeral' %}
                {% do changing.append(parent) %}
            {% endif %}
        {% endfor %}
        {% if not changing %}{% do found.append(node.name) %}{% endif %}
    {% endfor %}
    {{ return(found) }}
{% endmacro %}
