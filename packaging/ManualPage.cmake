# Writes the manual page `page` from the --help of the program `talus`, so the two cannot differ.

function(append_help heading)
  execute_process(COMMAND ${talus} ${ARGN} --help OUTPUT_VARIABLE help COMMAND_ERROR_IS_FATAL ANY)
  string(REPLACE "\\" "\\e" help "${help}")
  string(REPLACE "-" "\\-" help "${help}")
  string(REPLACE "'" "\\(aq" help "${help}")
  string(REPLACE "`" "\\(ga" help "${help}")
  string(REGEX REPLACE "\n\n+" "\n\n" help "${help}")
  file(APPEND ${page} ".SH ${heading}\n.nf\n${help}.fi\n")
endfunction()

file(WRITE ${page} ".TH TALUS 1\n.SH NAME\ntalus \\- verify and convert terrain and game-asset files\n")
append_help(DESCRIPTION)
foreach(command verify convert inspect accept merge bench formats)
  string(TOUPPER ${command} heading)
  append_help(${heading} ${command})
endforeach()
file(APPEND ${page} ".SH SEE ALSO\nThe full manual is in share/doc/talus/docs.\n")
