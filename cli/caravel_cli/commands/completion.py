"""`completion`: the script that makes a shell complete commands and options."""

import click

from caravel_cli.options import example
from caravel_cli.reporting import Report, json_option


@click.command(
    epilog=example(
        "caravel completion bash >> ~/.bashrc", "caravel completion fish > ~/.config/fish/completions/caravel.fish"
    )
)
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@json_option
@click.pass_context
def completion(context: click.Context, shell: str, as_json: bool) -> None:
    """Print the completion script for a shell."""
    from click.shell_completion import BashComplete, FishComplete, ZshComplete

    writer = {"bash": BashComplete, "zsh": ZshComplete, "fish": FishComplete}[shell]
    script = writer(context.find_root().command, {}, "caravel", "_CARAVEL_COMPLETE").source()
    Report(as_json).show({"shell": shell, "script": script}, script)
