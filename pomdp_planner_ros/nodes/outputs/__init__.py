"""From commands, beliefs and faults to topics."""
