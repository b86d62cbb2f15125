# Checks one process's records against the one-class-loader rule. Prints the first violations, and
# then the outcomes that occurred. libN.so and its hard link linkN.so are one library.
def library: .path | capture("(lib|link)(?<number>[0-9]+)[.]so$").number;
def violation($record; $what): .violations += ["\($what): \($record | tojson)"];

reduce (inputs | select(.pid == $pid and .kind != "plain" and .event != "start" and .event != "end")) as $record (
    {owners: {}, onloads: {}, open: {}, seen: {}, violations: []};
    ($record | library // "none") as $library
    | .owners[$library] as $owner
    | .seen[$record.cause // $record.result // $record.event] += 1
    | if $record.event == "load_begin" then .open["\($record.id)"] = true
      elif $record.event == "load" then
        del(.open["\($record.id)"])
        | if $record.result == "loaded" then
            (if $owner then violation($record; "two owners") else . end)
            | .owners[$library] = $record.loader.id
            | .onloads[$library] = 0
          elif $record.result == "already_loaded" and $owner != $record.loader.id then
            violation($record; "a repeat by another loader")
          elif $record.result == "conflict" and $record.owner.id == $record.loader.id then
            violation($record; "a conflict with itself")
          elif $record.result == "denied" or ($record.cause // "onload_failed_before") != "onload_failed_before" then
            violation($record; "a needless refusal")
          else . end
      elif $record.event == "onload_begin" then
        .onloads[$library] += 1
        | if .onloads[$library] > 1 or ($owner | not) then violation($record; "a second JNI_OnLoad") else . end
      elif $record.event == "unload" then
        (if $owner != $record.loader.id then violation($record; "an unload by another loader") else . end)
        | del(.owners[$library])
      elif $record.event == "warning" then violation($record; "a warning")
      else . end)
| .violations[:5][],
  (.open | keys[] | "load \(.) never ended"),
  (.owners | keys[] | "library \(.) was never unloaded"),
  "seen: \(.seen | keys | join(" "))"
