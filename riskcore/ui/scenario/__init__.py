"""The parts of the Scenario page: the `saved` event and its pickers, and its three views."""
