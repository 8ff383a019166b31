with levels as (
    select * from {{ ref('day_levels') }}
    where event is null
),

mailings as (
    select
        day,
        sum(sends) as sends,
        {{ safe_divide('sum(sends * discount)', 'sum(sends)') }} as discount
    from {{ ref('coupon_day_totals') }}
    where day in (select mailed.day from {{ ref('mailing_days') }} as mailed)
    group by day
),

ages as (
    {{ integers(0, 6) }}
),

mailing_ages as (
    select
        levels.day,
        levels.buyers,
        mailings.sends,
        mailings.discount,
        ages.n as age,
        row_number() over (partition by levels.day order by ages.n) as recency
    from levels
    cross join ages
    inner join mailings on mailings.day = {{ add_days('levels.day', '-ages.n') }}
),

after_mail as (
    select * from mailing_ages
    where recency = 1
),

-- A mailing is no spike. It may bring what earlier ones did, and more if its coupon or its list was larger.
explained_by_mail as (
    select
        days.day,
        count(peers.day) as peers,
        median(peers.buyers) as buyers,
        exp(8 * greatest(max(days.discount) - median(peers.discount), 0))
        * sqrt(greatest({{ safe_divide('max(days.sends)', 'median(peers.sends)') }}, 1)) as allowance
    from after_mail as days
    left join after_mail as peers
        on days.age = peers.age and {{ days_between('peers.day', 'days.day') }} between 1 and 91
    group by days.day
),

judged as (
    select
        levels.day,
        levels.buyers,
        levels.usual_buyers,
        greatest(levels.usual_buyers, coalesce(mail.buyers, 0)) * coalesce(mail.allowance, 1) as expected
    from levels
    left join explained_by_mail as mail on levels.day = mail.day
    where levels.earlier_peers >= 3 and coalesce(mail.peers, 2) >= 2
),

noise as (
    select 1.48 * median(abs(ln(buyers / usual_buyers))) as spread from judged
),

high_days as (
    select
        day,
        case when {{ days_between('lag(day) over (order by day)', 'day') }} <= 3 then 0 else 1 end as starts_run
    from judged
    where buyers >= greatest(1.3 * expected, expected + 2 * sqrt(expected))
),

numbered as (
    select
        day,
        sum(starts_run) over (order by day) as run_number
    from high_days
),

runs as (
    select
        min(day) as first_day,
        max(day) as last_day
    from numbered
    group by run_number
),

sized as (
    select
        runs.first_day,
        runs.last_day,
        {{ days_between('runs.first_day', 'runs.last_day') }} + 1 as days,
        sum(judged.buyers) as buyers,
        sum(judged.usual_buyers) as usual_buyers,
        sum(judged.expected) as expected
    from runs
    inner join judged on judged.day between runs.first_day and runs.last_day
    group by runs.first_day, runs.last_day
)

select
    sized.first_day,
    sized.last_day,
    sized.buyers / sized.usual_buyers as demand
from sized
cross join noise
cross join {{ ref('run_context') }} as run
cross join {{ ref('mailing_rhythm') }} as rhythm
where
    sized.buyers >= greatest(1.5 * sized.expected, sized.expected + 6 * sqrt(sized.expected))
    and ln(sized.buyers / sized.expected) * sqrt(least(sized.days, 4)) >= 5 * noise.spread
    -- A rise that lasts is the new ordinary, which drift must follow.
    and sized.days <= case
        when sized.last_day < run.orders_through then 14
        else least(greatest(rhythm.days_between_sends, {{ setting('response_days') }}) + 1, 14)
    end
