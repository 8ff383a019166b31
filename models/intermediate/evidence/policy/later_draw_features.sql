{{ features_for(ref('later_draws'), earliest=first_later_day()) }}
