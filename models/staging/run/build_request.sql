{% set options = build_options() %}
{% set settings = dict(passed_settings()) %}
{% if options.get('decision_date') %}
    {% do settings.update({'decision_date': options.decision_date}) %}
{% endif %}

select
    {{ text_literal(toyaml(settings)) }} as passed_settings,
    {{ text_literal(env_var('PROMOCYCLE_WORKSPACE', 'workspace') if execute else '') }} as workspace
