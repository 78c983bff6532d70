"""`plugins`: what is installed, and what is wrong with it."""

import logging

import click

from caravel_cli.options import example
from caravel_cli.reporting import Report, json_option


@click.group(invoke_without_command=True, epilog=example("caravel plugins", "caravel plugins --json"))
@json_option
@click.pass_context
def plugins(context: click.Context, as_json: bool) -> None:
    """The installed plugins. Without a command, list them."""
    if context.invoked_subcommand is None:
        context.invoke(list_plugins, as_json=as_json)


@plugins.command("list", epilog=example("caravel plugins list"))
@json_option
def list_plugins(as_json: bool) -> None:
    """Each plugin with its version, what it offers, and any problems."""
    from caravel_framework import registry

    # The listing shows the problems, so their warnings would only repeat it.
    logger = logging.getLogger(registry.__name__)
    logger.disabled = True
    try:
        found = registry.installed().plugins
    finally:
        logger.disabled = False
    rows, lines = [], []
    for plugin in found:
        offers = {kind: [hook.name for hook in hooks] for kind, hooks in plugin.objects.items()}
        origin = {"name": plugin.name, "distribution": plugin.distribution, "version": plugin.version}
        rows.append({**origin, "offers": offers, "problems": plugin.problems})
        lines.append(f"{plugin.name} ({plugin.distribution} {plugin.version})")
        lines += [f"  --{kind} {', '.join(names)}" for kind, names in offers.items()]
        lines += [f"  problem: {problem}" for problem in plugin.problems]
    Report(as_json).show({"plugins": rows}, "\n".join(lines))
