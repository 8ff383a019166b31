{% do enable_if_configured() %}
{% set workspace = env_var('PROMOCYCLE_WORKSPACE', 'workspace') if execute and not is_installed() else '' %}
{% set options = build_options() %}
{% set settings = dict(passed_settings()) %}
{% if options.get('decision_date') %}
    {% do settings.update({'decision_date': options.decision_date}) %}
{% endif %}

select
    {{ text_literal(toyaml(settings)) }} as passed_settings,
    {{ text_literal(var('promocycle_release')) }} as package_release,
    {{ text_literal(workspace) }} as workspace
