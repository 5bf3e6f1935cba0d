"""The ways out of a run: alerts to a webhook, MQTT, and Prometheus metrics."""
