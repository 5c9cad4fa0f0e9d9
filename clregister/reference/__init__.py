"""Settings, policy, exchange rates, discount curves and national figures."""
