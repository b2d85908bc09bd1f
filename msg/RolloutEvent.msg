# Marks one run, the unit that the guarantee counts.
uint8 START=0
uint8 END=1
uint8 ABORT=2

std_msgs/Header header
uint8 kind
uint32 index     # within the episode
Radius radius    # START repeats the radius in force, so that each split of a bag has it
string reason    # of an ABORT
