package dev.fxfs.internal.dist;

import java.time.LocalDate;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import picocli.CommandLine;
import picocli.CommandLine.Model.ArgSpec;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Model.OptionSpec;

/**
 * Renders the model behind {@code --help} as roff. Picocli's own generator writes AsciiDoc, which
 * would bring a Ruby into the build.
 */
final class ManPages {
  private final String version;
  private final LocalDate date;

  ManPages(String version, LocalDate date) {
    this.version = version;
    this.date = date;
  }

  /** The page that lists the commands. {@code ending} has the sections that are not generated. */
  String overview(CommandLine fxfs, String ending) {
    List<String> page = start("fxfs", 1, fxfs);
    page.addAll(List.of(".SH SYNOPSIS", "\\fBfxfs\\fR COMMAND [OPTIONS] [OPERANDS]"));
    page.addAll(List.of(".SH DESCRIPTION", description(fxfs), ".SH COMMANDS"));
    fxfs.getSubcommands()
        .forEach((name, command) -> page.add(item(link("fxfs-" + name, 1), summary(command))));
    page.addAll(List.of(".SH OPTIONS", arguments(fxfs), ".SH EXAMPLES", examples(fxfs), ending));
    return String.join("\n", page);
  }

  String command(CommandLine command) {
    String name = command.getCommandName();
    return page("fxfs-" + name, 1, "fxfs " + name, command, link("fxfs", 1));
  }

  /** The page of a name such as {@code mkfs.fxfs}, which {@code mkfs} runs. */
  String helper(String name, CommandLine command) {
    String caller = name.substring(0, name.indexOf('.'));
    String related = String.join(", ", link("fxfs", 1), link("fxfs-" + caller, 1), link(caller, 8));
    return page(name, 8, name, command, related);
  }

  private String page(String name, int section, String typed, CommandLine command, String related) {
    List<String> page = start(name, section, command);
    page.add(".SH SYNOPSIS");
    if (command.getSubcommands().isEmpty()) {
      page.addAll(List.of(synopsis(typed, command), ".SH DESCRIPTION", description(command)));
      page.addAll(List.of(".SH OPTIONS", arguments(command), ".SH EXAMPLES", examples(command)));
    } else {
      command
          .getSubcommands()
          .forEach((word, each) -> page.add(synopsis(typed + " " + word, each)));
      page.addAll(List.of(".SH DESCRIPTION", description(command)));
      for (CommandLine member : command.getSubcommands().values()) {
        page.add(".SS " + escape(typed + " " + member.getCommandName()));
        page.addAll(List.of(description(member), arguments(member)));
        page.add(item("Example:", examples(member)));
      }
    }
    page.addAll(List.of(".SH SEE ALSO", related, ""));
    return String.join("\n", page);
  }

  /** Lines are neither justified nor hyphenated, since most long words are to be typed. */
  private List<String> start(String name, int section, CommandLine command) {
    String title = escape(name.toUpperCase(Locale.ROOT));
    return new ArrayList<>(
        List.of(
            ".nr HY 0",
            ".ds AD l",
            ".TH %s %d %s \"fxfs %s\" \"Fxfs Manual\"".formatted(title, section, date, version),
            ".ad l",
            ".SH NAME",
            escape(name) + " \\- " + summary(command)));
  }

  private static String synopsis(String typed, CommandLine command) {
    CommandSpec spec = command.getCommandSpec();
    List<String> words = new ArrayList<>(List.of("[OPTIONS]"));
    for (ArgSpec operand : spec.positionalParameters()) {
      String label = operand.paramLabel() + (operand.isMultiValue() ? "..." : "");
      words.add(operand.arity().min() == 0 ? "[" + label + "]" : label);
    }
    return bold(typed) + " " + escape(String.join(" ", words)) + "\n.br";
  }

  private static String arguments(CommandLine command) {
    CommandSpec spec = command.getCommandSpec();
    return Stream.<ArgSpec>concat(spec.positionalParameters().stream(), spec.options().stream())
        .filter(argument -> !argument.hidden())
        .map(argument -> item(term(argument), paragraphs(argument.description(), ".br")))
        .collect(Collectors.joining("\n"));
  }

  private static String term(ArgSpec argument) {
    String label = "\\fI" + escape(argument.paramLabel()) + "\\fR";
    if (!(argument instanceof OptionSpec option)) {
      return label;
    }
    String names = Stream.of(option.names()).map(ManPages::bold).collect(Collectors.joining(", "));
    if (option.arity().max() == 0) {
      return names;
    }
    return names + (option.arity().min() == 0 ? " [" + label + "]" : " " + label);
  }

  /** The first sentence of the description. */
  private static String summary(CommandLine command) {
    String first = lines(command.getCommandSpec().usageMessage().description()).toList().get(0);
    return escape(first.replaceFirst("\\.( .*)?$", ""));
  }

  private static String description(CommandLine command) {
    return paragraphs(command.getCommandSpec().usageMessage().description(), ".PP");
  }

  private static String paragraphs(String[] formats, String separator) {
    return lines(formats)
        .map(ManPages::escape)
        .collect(Collectors.joining("\n" + separator + "\n"));
  }

  private static String examples(CommandLine command) {
    return lines(command.getCommandSpec().usageMessage().footer())
        .filter(line -> !line.matches("Examples?:"))
        .map(line -> escape(line.strip()))
        .collect(Collectors.joining("\n", ".EX\n", "\n.EE"));
  }

  /** Picocli treats each string as a format string, so they are expanded here too. */
  private static Stream<String> lines(String[] formats) {
    return Stream.of(formats).flatMap(each -> each.formatted().lines()).filter(l -> !l.isBlank());
  }

  private static String item(String term, String text) {
    return ".TP\n" + term + "\n" + text;
  }

  private static String link(String name, int section) {
    return bold(name) + "(" + section + ")";
  }

  private static String bold(String text) {
    return "\\fB" + escape(text) + "\\fR";
  }

  /** Keeps roff from reading text as a request, or turning ASCII into typographic characters. */
  private static String escape(String text) {
    return (text.startsWith(".") ? "\\&" : "")
        + text.replace("\\", "\\e")
            .replace("-", "\\-")
            .replace("'", "\\(aq")
            .replace("`", "\\(ga")
            .replace("~", "\\(ti")
            .replace("^", "\\(ha");
  }
}
