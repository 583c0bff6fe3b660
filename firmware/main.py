from nightpulse_fw.pico_board import main

main()
