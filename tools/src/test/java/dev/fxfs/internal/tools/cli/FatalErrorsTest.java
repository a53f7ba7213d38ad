package dev.fxfs.internal.tools.cli;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.tools.Sandbox;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class FatalErrorsTest {
  @RegisterExtension final Sandbox box = new Sandbox();

  @Test
  void aHeapThatStaysFullStillLeavesALine() throws Exception {
    String log =
        box.sh(
                "\"$JAVA_HOME/bin/java\" -XX:+UseSerialGC -Xmx16m -cp \"$TEST_JAR\" \"$1\" 2>&1 ||"
                    + " true",
                FillsTheHeap.class.getName())
            .ok();

    assertThat(log).contains("a.img on mnt", "out of memory with a Java heap of");
  }

  static final class FillsTheHeap {
    private static Object[] chain = {};

    public static void main(String[] args) {
      Thread.setDefaultUncaughtExceptionHandler(new FatalErrors("a.img on mnt"));
      while (true) {
        chain = new Object[] {chain};
      }
    }
  }
}
