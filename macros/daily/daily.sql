{# A table kept by `day`, of which a build redoes only the days that new data can have changed.

   The model filters its large inputs with `in_batch`. The rows of a day may depend on earlier days,
   and on the `response_days` after it. Plain dbt cannot know what changed, and redoes every day.

   Options:
     looks_ahead  false if later days never matter
     first_of     columns: a row is dropped if an earlier day has one with the same values
     batched_by   the feed whose size decides how many days one statement covers
     sort_by      the order in which rows are stored
     has_days     false for a table without `day`, which is redone whole when a source has changed #}
{% materialization daily, default %}
    {% set relation = this.incorporate(type='table') %}
    {% set existing = load_cached_relation(this) %}
    {% set is_kept = existing is not none and existing.is_table and not should_full_refresh() %}
    {% set first_day = first_changed_day() if is_kept else none %}

    {% if first_day == last_possible_day() or (is_kept and is_idle()) %}{{ return(left_unchanged(relation)) }}{% endif %}

    {% set first_day = first_day if config.get('has_days', true) else none %}
    {% do replace_days(relation, first_day, batch_selects(relation, first_day or first_possible_day())) %}
    {% do persist_docs(relation, model) %}
    {% do adapter.commit() %}
    {{ return({'relations': [relation]}) }}
{% endmaterialization %}
