version: 2

macros:
  - name: has_send_times
    description: Whether any coupon can have a time of sending.
  - name: has_time_of_day
    description: A condition that `instant` is not the midnight that stands for a date alone.
  - name: is_our_code
    description: A condition that `code`, or one of the codes that it lists, matches the setting `coupon_codes`.
