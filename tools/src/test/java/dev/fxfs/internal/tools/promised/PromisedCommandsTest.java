package dev.fxfs.internal.tools.promised;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.fsck.Defect;
import dev.fxfs.internal.tools.Outcome;
import dev.fxfs.internal.tools.Sandbox;
import dev.fxfs.internal.tools.cli.Main;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import picocli.CommandLine;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Model.OptionSpec;
import picocli.CommandLine.Model.PositionalParamSpec;

/** The command still takes all that a release took, and the docs name all that it takes. */
class PromisedCommandsTest {
  private static final String HELPER = "mount.fxfs";

  @RegisterExtension final Sandbox box = new Sandbox();

  /** By the words that run each, of which the command itself has none. */
  static Map<String, CommandSpec> commands() {
    Map<String, CommandSpec> all = new TreeMap<>();
    gather("", Main.model(""), all);
    gather(HELPER, Main.model(HELPER).getSubcommands().get(HELPER), all);
    return all;
  }

  private static void gather(String words, CommandLine command, Map<String, CommandSpec> into) {
    into.put(words, command.getCommandSpec());
    command
        .getSubcommands()
        .forEach((name, each) -> gather((words + " " + name).strip(), each, into));
  }

  private static List<OptionSpec> optionsOf(CommandSpec command) {
    return command.options().stream().filter(option -> !option.hidden()).toList();
  }

  @Test
  void everyReleasedCommandFlagAndFindingIsStillThere() throws IOException {
    Set<String> present = new TreeSet<>();
    commands()
        .forEach(
            (words, command) ->
                describe(words, command)
                    .forEach(line -> present.add(("fxfs " + words).strip() + ": " + line)));
    Stream.of(Defect.values()).forEach(defect -> present.add("finding " + defect.label()));
    new Promised("commands").assertKeptBy(present);
  }

  private List<String> describe(String words, CommandSpec command) {
    List<String> lines = new ArrayList<>();
    for (OptionSpec option : optionsOf(command)) {
      assertThat(option.required()).as("a script cannot know of %s", option).isFalse();
      String value = option.arity().max() == 0 ? "" : option.arity().min() == 0 ? " [X]" : " X";
      Stream.of(option.names()).forEach(name -> lines.add(name + value));
    }
    int least = 0;
    long most = 0;
    for (PositionalParamSpec operand : command.positionalParameters()) {
      least += operand.arity().min();
      most += operand.isMultiValue() ? Integer.MAX_VALUE : operand.arity().max();
    }
    for (int count = least; count <= Math.min(most, least + 2); count++) {
      lines.add("operands " + count);
    }
    Outcome misused = box.fxfs((Object[]) (words + " --no-such-flag").strip().split(" "));
    lines.add("bad usage exits " + misused.status());
    return lines;
  }

  /** With {@code -f} the helper reads its options and stops. */
  @Test
  void everyReleasedMountOptionIsStillTakenAndInTheDocs() throws IOException {
    String manual = Promised.page("usage.md");
    for (String option : new Promised("mount-options").lines()) {
      String name = option.replaceFirst("(?<==|^x-).*", "");
      boolean isTls = name.matches("ca=|cert=|cert_key=");
      String source = isTls || name.equals("consistency=") ? "etcd://127.0.0.1/a" : "a.img";
      Outcome outcome = box.fxfs(HELPER, "-f", "-o", option, source, "mnt");
      if (isTls) {
        assertThat(outcome.err()).as(option).containsAnyOf("absent.pem", "--cert");
        assertThat(outcome.err()).doesNotContain("not supported");
      } else {
        outcome.ok();
      }
      assertThat(manual).containsPattern("`(no)?" + name.replaceFirst("^no", ""));
    }
    box.fxfs(HELPER, "-f", "-o", "unheard-of", "a.img", "mnt").refused(1, "not supported");
  }

  @Test
  void theDocsNameEveryCommandFlagAndFinding() throws IOException {
    StringBuilder manual = new StringBuilder();
    for (String page : List.of("usage.md", "cluster.md", "encryption.md", "performance.md")) {
      manual.append(Promised.page(page));
    }
    List<String> unnamed = new ArrayList<>();
    commands()
        .forEach(
            (words, command) -> {
              // Members of a family may share a row, as in "snapshot create\|delete".
              if (!names(manual, words.replace(" ", " (\\S+\\|)?"))) {
                unnamed.add(words);
              }
              for (OptionSpec option : optionsOf(command)) {
                if (!names(manual, String.join("|", option.names()))) {
                  unnamed.add(words + " " + option.longestName());
                }
              }
            });
    assertThat(unnamed).isEmpty();
    assertThat(Promised.page("durability.md"))
        .contains(Stream.of(Defect.values()).map(defect -> "`" + defect.label() + "`").toList());
  }

  private static boolean names(CharSequence text, String pattern) {
    return Pattern.compile("(?<![\\w-])(" + pattern + ")(?![\\w-])").matcher(text).find();
  }
}
