"""The lengths of time that all parts share, in seconds."""

HOUR = 3600
DAY = 24 * HOUR
DAYS_A_YEAR = 365.25
YEAR = DAYS_A_YEAR * DAY
CALENDAR_YEAR = 31_556_952  # the mean of the Gregorian calendar, 365.2425 days
LOOKBACK = 30 * DAY  # before an issue time: no forecast reads anything older
LOOKBACK_HOURS = LOOKBACK / HOUR
