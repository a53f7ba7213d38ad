package dev.fxfs.internal.tools.cli;

import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import picocli.CommandLine.MissingParameterException;
import picocli.CommandLine.Model.ArgSpec;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.UnmatchedArgumentException;

/** Says what is wrong with a command line, in the words of its help and not of the parser. */
final class UsageErrors {
  /** Names that other programs use, each with the fxfs command that does the same. */
  private static final Map<String, String> ALIASES =
      Map.ofEntries(
          Map.entry("unmount", "umount"),
          Map.entry("format", "mkfs"),
          Map.entry("check", "fsck"),
          Map.entry("resize", "grow"),
          Map.entry("df", "info"),
          Map.entry("status", "info"),
          Map.entry("list", "ls"),
          Map.entry("rollback", "snapshot rollback"),
          Map.entry("version", "--version"));

  private UsageErrors() {}

  static String noCommand(String name) {
    List<String> near =
        ALIASES.containsKey(name)
            ? List.of(ALIASES.get(name))
            : Commands.NAMES.stream()
                .filter(each -> each.startsWith(name) || name.equals(each + "s"))
                .toList();
    return "there is no command '"
        + name
        + "'"
        + (near.size() == 1 ? ", but there is 'fxfs " + near.get(0) + "'" : "");
  }

  static String describe(RuntimeException failure) {
    if (failure instanceof ParameterException parsing) {
      // The words after an unknown option are misread, so whatever else is wrong may follow from
      // it.
      for (String word : parsing.getCommandLine().getUnmatchedArguments()) {
        if (word.startsWith("-") && word.length() > 1) {
          return "Unknown option: '" + word + "'";
        }
      }
    }
    if (failure instanceof UnmatchedArgumentException extra
        && !extra.isUnknownOption()
        && !extra.getUnmatched().isEmpty()) {
      CommandSpec command = extra.getCommandLine().getCommandSpec();
      String word = "'" + extra.getUnmatched().get(0) + "'";
      return command.subcommands().isEmpty()
          ? word + " is an operand too many for " + synopsis(command)
          : word + " is not one of " + String.join(", ", command.subcommands().keySet());
    }
    if (failure instanceof MissingParameterException missing
        && missing.getMissing().stream().allMatch(ArgSpec::isPositional)) {
      // The missing one cannot be named, since the later operands have shifted into its place.
      return "too few operands for " + synopsis(missing.getCommandLine().getCommandSpec());
    }
    return String.valueOf(failure.getMessage())
        .replaceFirst("^Invalid value for positional parameter at index \\S+ \\((.+?)\\):", "$1:")
        .replaceFirst("^Invalid value for option '(.+?)'( \\(\\w+\\))?:", "$1:");
  }

  private static String synopsis(CommandSpec command) {
    return command.positionalParameters().stream()
        .map(
            each ->
                (each.arity().min() == 0 ? "[" + each.paramLabel() + "]" : each.paramLabel())
                    + (each.isMultiValue() ? "..." : ""))
        .collect(Collectors.joining(" ", "'" + command.qualifiedName() + " ", "'"));
  }
}
