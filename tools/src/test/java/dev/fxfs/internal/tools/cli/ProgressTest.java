package dev.fxfs.internal.tools.cli;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.tools.Sandbox;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class ProgressTest {
  @RegisterExtension final Sandbox box = new Sandbox();
  private final StringWriter shown = new StringWriter();

  private Terminal terminal(boolean interactive) {
    return new Terminal(new PrintWriter(new StringWriter()), new PrintWriter(shown), interactive);
  }

  @Test
  void workOfUnknownLengthShowsItsSecondsAndLeavesNoTrace() {
    Terminal terminal = terminal(/* interactive= */ true);
    terminal.withElapsedTime(
        "trimming",
        () -> {
          try {
            Sandbox.await("a second is shown", () -> shown.toString().contains("1 s"));
          } catch (InterruptedException e) {
            throw new AssertionError(e);
          }
          return true;
        });
    assertThat(shown.toString()).startsWith("\rtrimming    1 s").endsWith("\r\033[K");
  }

  @Test
  void onlyAPersonGetsHints() {
    terminal(/* interactive= */ false).hint("for a script");
    terminal(/* interactive= */ true).hint("for a person");
    assertThat(shown).hasToString("fxfs: for a person\n");
  }

  @Test
  void catToAFileAndPutFromAPipeShowProgress() throws Exception {
    Sandbox.assumeProgram("script");
    Path image = box.format("64M", false);
    box.sh("mkdir tree; head -c 16M /dev/urandom >tree/f").ok();
    box.fxfs("import", image, box.path("tree")).ok();
    String both = "fxfs cat disk.img f >copy; cat copy | fxfs blob put disk.img -";
    assertThat(box.sh("TERM=xterm script -qec \"$1\" /dev/null; cmp copy tree/f", both).ok())
        .containsPattern("reading +\\[[#-]+] +50%")
        .containsPattern("storing +8.0 MiB");
  }
}
