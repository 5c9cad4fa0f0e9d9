// Finds the characters that no font has: they measure the same as one that Unicode leaves unassigned.
#import "style.typ": face
#set text(font: face, size: 100pt, top-edge: "bounds", bottom-edge: "bounds")
#context {
  let blank = measure("\u{378}")
  [#metadata(json(bytes(sys.inputs.data)).filter(character => measure(character) == blank)) <missing>]
}
