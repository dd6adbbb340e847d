from riskdesk.cli import main

main()
