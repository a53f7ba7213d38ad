package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.device.Printable;
import dev.fxfs.internal.tools.host.SystemPrograms;
import java.io.ByteArrayOutputStream;
import java.io.File;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.file.Files;
import java.nio.file.Path;

/**
 * Asks a person for a passphrase, on the terminal itself, since the standard streams may be busy.
 */
final class Tty {
  private static final String TERMINAL = "/dev/tty";

  private Tty() {}

  /** Whether a standard stream, given by its number, is a terminal. */
  static boolean isTerminal(int descriptor) {
    try {
      String file = Files.readSymbolicLink(Path.of("/proc/self/fd/" + descriptor)).toString();
      return file.matches("/dev/(pts/|tty|console).*");
    } catch (IOException e) {
      return false;
    }
  }

  /** If both stdin and stderr are redirected, nobody is there to answer a prompt. */
  static boolean isPresent() {
    return isTerminal(0) || isTerminal(2);
  }

  /** One line, which is not shown as it is typed. */
  static byte[] ask(String prompt) {
    try (RandomAccessFile terminal = new RandomAccessFile(TERMINAL, "rw")) {
      String settings = stty("-g");
      Thread restore = new Thread(() -> stty(settings), "fxfs-echo");
      Runtime.getRuntime().addShutdownHook(restore);
      try {
        stty("-echo");
        terminal.write(Printable.line(prompt).getBytes(Messages.LOCALE_CHARSET));
        ByteArrayOutputStream line = new ByteArrayOutputStream();
        for (int next = terminal.read(); next >= 0 && next != '\n'; next = terminal.read()) {
          line.write(next);
        }
        terminal.write('\n');
        return line.toByteArray();
      } finally {
        stty(settings);
        Signals.removeHook(restore);
      }
    } catch (IOException e) {
      throw Messages.cannot("ask for the passphrase, which --key-file can give", e);
    }
  }

  private static String stty(String setting) {
    return SystemPrograms.output(
            new ProcessBuilder("stty", setting).redirectInput(new File(TERMINAL)), 0)
        .strip();
  }
}
