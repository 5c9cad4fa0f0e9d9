// Sets some words, to learn whether they can be drawn.
#import "style.typ": face
#set text(font: face)
#for word in json(bytes(sys.inputs.data)) [a #word \ ]
