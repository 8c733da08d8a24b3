from singjax.cli import program

program()
