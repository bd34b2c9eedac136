from jaxmis.cli import main

main(prog_name="jaxmis")
