"""The AC network, its power flow, and one period of a schedule on it."""
