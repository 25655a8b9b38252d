from .cli import main

main(prog_name="astro3b")
