{{ config(materialized='ephemeral') }}

{% set first_day = days_before_decision(setting('training_days')) %}

with totals as (
    select * from {{ ref('coupon_day_totals') }}
    where day >= {{ first_day }} and discount > 0
),

-- Apart, so that a thank-you coupon shows even where a campaign has the same discount.
sends as (
    select
        day,
        discount,
        offer,
        true as is_one_of_several,
        several_sends as sends
    from totals
    union all
    select
        day,
        discount,
        offer,
        false as is_one_of_several,
        sends - several_sends as sends
    from totals
),

buyers as (
    select
        day,
        discount,
        offer,
        is_one_of_several,
        count(distinct customer_key) as buyers
    from {{ ref('attributed_orders') }}
    where day >= {{ first_day }} and coupon_day = day
    group by day, discount, offer, is_one_of_several
),

mailings as (
    select
        sends.day,
        sends.discount,
        sends.offer,
        sends.sends,
        coalesce(buyers.buyers, 0) as buyers,
        sum(coalesce(buyers.buyers, 0)) over (partition by sends.discount, sends.offer, sends.is_one_of_several)
        >= 0.8 * sum(sends.sends) over (partition by sends.discount, sends.offer, sends.is_one_of_several)
            as is_always_so
    from sends
    left join buyers
        on
            sends.day = buyers.day and sends.discount = buyers.discount
            and sends.offer is not distinct from buyers.offer
            and sends.is_one_of_several = buyers.is_one_of_several
)

select
    'coupons_follow_orders' as check_name,
    {{ offer_name('mailings') }} as subject,
    'serious' as severity,
    {{ as_whole('sum(buyers)') }} || ' of ' || {{ as_whole('sum(sends)') }} || ' coupons of '
    || {{ offer_name('mailings') }} || ' came with an order on the same day. If the order triggers the coupon, '
    || 'as with a thank-you email, the model takes those orders for its effect.' as finding,
    'Load coupons with sent_at and orders with their time of day, or leave triggered coupons out. '
    || 'If the file lists only redeemed coupons, load all that were sent.' as remedy
from mailings
where mailings.is_always_so or (mailings.sends >= 3 and mailings.buyers >= 0.8 * mailings.sends)
group by mailings.discount, mailings.offer
having sum(mailings.sends) >= 20
