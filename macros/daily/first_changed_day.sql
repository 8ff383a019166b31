{# The first day of the current model that may differ from the last build's:
   none for all of them, `last_possible_day()` for none of them. #}
{% macro first_changed_day() %}
    {% set since = build_options().get('since') %}
    {% if not since %}{{ return(none) }}{% endif %}

    {% set inputs = upstream_inputs(model, []) %}
    {% set days = [] %}
    {% for source, day in since.changes.items() if source in inputs %}
        {% do days.append(as_date(day)) %}
    {% endfor %}

    {% set looks_ahead = config.get('looks_ahead', true) %}
    {% if 'run_context' in inputs %}
        {% set now = once_a_build(
            'select decision_date, orders_through, usual_order from ' ~ graph.nodes['model.promocycle.run_context'].relation_name
        )[0] %}
        {# It sets the discount of every fixed amount in the logs. #}
        {% if (since.get('usual_order') or 0) | float != (now[2] or 0) | float %}{{ return(none) }}{% endif %}
        {% for before, after in [(since.decision_date, now[0]), (since.orders_through, now[1])][:2 if looks_ahead else 1] %}
            {% if not (before and after) %}{{ return(none) }}{% endif %}
            {% if as_date(before) != as_date(after) %}{% do days.extend([as_date(before), as_date(after)]) %}{% endif %}
        {% endfor %}
    {% endif %}

    {% if not days %}{{ return(last_possible_day()) }}{% endif %}
    {# The journal writes 1900 for a change to every day. #}
    {% if (days | min).year <= 1900 %}{{ return(none) }}{% endif %}
    {{ return(days | min - modules.datetime.timedelta(days=setting('response_days') if looks_ahead else 0)) }}
{% endmacro %}

{# The journal's names for what a node reads, however indirectly, and 'run_context' if it reads the dates. #}
{% macro upstream_inputs(node, found) %}
    {% for parent in node.depends_on.get('nodes', []) if parent not in found %}
        {% do found.append(parent) %}
        {% if parent in graph.sources %}
            {% set source = graph.sources[parent] %}
            {% do found.append(source.name if source.source_name == 'raw' else source.source_name) %}
        {% elif parent == 'model.promocycle.run_context' %}
            {% do found.append('run_context') %}
        {% elif parent == 'model.promocycle.triggered_coupons' and not has_send_times() %}
            {# It is empty, so a late order need not redo the coupons. #}
        {% elif parent != 'model.promocycle.input_problems' %}
            {% do upstream_inputs(graph.nodes[parent], found) %}
        {% endif %}
    {% endfor %}
    {{ return(found) }}
{% endmacro %}
