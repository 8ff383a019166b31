with servable as (
    {{ servable_models(ref('trained_models')) }}
)

select * from servable  -- noqa: AM04
where status = 'accepted' and recency = 1
