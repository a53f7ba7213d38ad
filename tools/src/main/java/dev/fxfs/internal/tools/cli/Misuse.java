package dev.fxfs.internal.tools.cli;

import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import picocli.CommandLine.MissingParameterException;
import picocli.CommandLine.Model.ArgSpec;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.UnmatchedArgumentException;

/** Says what is wrong with a command line, in the words of its help and not of the parser. */
final class Misuse {
  /** What other tools call the same thing. */
  private static final Map<String, String> GUESSES =
      Map.of(
          "unmount",
          "umount",
          "format",
          "mkfs",
          "check",
          "fsck",
          "resize",
          "grow",
          "df",
          "info",
          "status",
          "info",
          "list",
          "ls",
          "rollback",
          "snapshot rollback",
          "version",
          "--version");

  private Misuse() {}

  static String noCommand(String name) {
    List<String> near =
        GUESSES.containsKey(name)
            ? List.of(GUESSES.get(name))
            : Commands.NAMES.stream()
                .filter(each -> each.startsWith(name) || name.equals(each + "s"))
                .toList();
    return "there is no command '"
        + name
        + "'"
        + (near.size() == 1 ? ", but there is 'fxfs " + near.get(0) + "'" : "");
  }

  static String describe(RuntimeException failure) {
    if (failure instanceof UnmatchedArgumentException extra
        && !extra.isUnknownOption()
        && !extra.getUnmatched().isEmpty()) {
      CommandSpec command = extra.getCommandLine().getCommandSpec();
      String word = "'" + extra.getUnmatched().get(0) + "'";
      return command.subcommands().isEmpty()
          ? word + " is an operand too many for " + form(command)
          : word + " is not one of " + String.join(", ", command.subcommands().keySet());
    }
    if (failure instanceof MissingParameterException missing
        && missing.getMissing().stream().allMatch(ArgSpec::isPositional)) {
      // Which one cannot be told: the others have moved up into its place.
      return "too few operands for " + form(missing.getCommandLine().getCommandSpec());
    }
    return String.valueOf(failure.getMessage())
        .replaceFirst("^Invalid value for positional parameter at index \\S+ \\((.+?)\\):", "$1:")
        .replaceFirst("^Invalid value for option '(.+?)'( \\(\\w+\\))?:", "$1:");
  }

  private static String form(CommandSpec command) {
    return command.positionalParameters().stream()
        .map(
            each ->
                (each.arity().min() == 0 ? "[" + each.paramLabel() + "]" : each.paramLabel())
                    + (each.isMultiValue() ? "..." : ""))
        .collect(Collectors.joining(" ", "'" + command.qualifiedName() + " ", "'"));
  }
}
