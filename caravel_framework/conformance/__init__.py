"""What `caravel plugins check` asks of each hook object. See docs/plugins.md."""
