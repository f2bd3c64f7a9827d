"""The forms of the network: DC flows, the AC power flow, cones and the exact AC/DC equations."""
