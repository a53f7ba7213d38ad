package dev.fxfs.internal.tools.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.fuse.kernel.KernelMount;
import dev.fxfs.internal.tools.command.Streams;
import dev.fxfs.internal.tools.host.Daemons;
import dev.fxfs.internal.tools.host.User;
import java.io.BufferedWriter;
import java.io.FileDescriptor;
import java.io.FileInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStreamWriter;
import java.io.PrintWriter;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import picocli.CommandLine;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.ParseResult;
import picocli.CommandLine.TypeConversionException;

/** The {@code fxfs} command. */
public final class Main {
  static final String DEVICE = "An image file or a block device.";
  static final String TARGET = "A device, mounted or not, or a path in a mount.";
  static final String JSON = "Report as JSON.";

  private Main() {}

  public static void main(String[] args) throws IOException, ClassNotFoundException {
    configureLogging(wantsDebug(args));
    if (Boolean.getBoolean(ClassArchiveTraining.PROPERTY)) {
      ClassArchiveTraining.run();
      return;
    }
    if (List.of("mount", Commands.MOUNT_HELPER).contains(commandName(args))) {
      Daemons.start("fxfs-preload", KernelMount::preload);
    }
    PrintWriter out = writer(FileDescriptor.out);
    Terminal terminal = new Terminal(out, writer(FileDescriptor.err), isErrorATerminal());
    Streams standard =
        new Streams(
            new PipeInput(new FileInputStream(FileDescriptor.in)),
            new StandardStream(FileDescriptor.out));
    int status = run(args, terminal, out, System.getenv(), Tty.isPresent(), standard);
    // After a signal the JVM must exit with the signal's status, by which a shell knows to stop its
    // script.
    if (!Signals.areEndingProcess()) {
      System.exit(status);
    }
  }

  private static boolean isErrorATerminal() {
    return Tty.isTerminal(2) && !"dumb".equals(System.getenv("TERM"));
  }

  /** The model of every command, or of one alone, for the manual pages and the completion. */
  public static CommandLine model(String name) {
    return Commands.parser(name, name.isEmpty() ? null : Commands.create(name));
  }

  /** Runs one command and returns its exit status. */
  public static int run(
      String[] args, PrintWriter out, PrintWriter err, Map<String, String> variables) {
    return run(args, out, err, variables, Streams.none());
  }

  /** The same, for a command that reads or writes bytes on its standard streams. */
  public static int run(
      String[] args,
      PrintWriter out,
      PrintWriter err,
      Map<String, String> variables,
      Streams standard) {
    return run(
        args,
        new Terminal(out, err, /* interactive= */ false),
        out,
        variables,
        /* canAsk= */ false,
        standard);
  }

  private static int run(
      String[] args,
      Terminal terminal,
      PrintWriter out,
      Map<String, String> variables,
      boolean canAsk,
      Streams standard) {
    String name = commandName(args);
    Subcommand command = Commands.exists(name) ? Commands.create(name) : null;
    try {
      if (command == null && !name.isEmpty() && !name.equals("help")) {
        throw new TypeConversionException(UsageErrors.noCommand(name));
      }
      CommandLine parser = Commands.parser(name, command);
      ParseResult parsed = parser.parseArgs(name.equals("help") ? helpArguments(args) : args);
      int status = Subcommand.DONE;
      if (!printHelp(parsed, out)) {
        if (command == null) {
          throw new TypeConversionException("name a command: " + String.join(", ", Commands.NAMES));
        }
        List<CommandLine> levels = parsed.asCommandLineList();
        CommandLine last = levels.get(levels.size() - 1);
        MountOperands.resolve(last.getCommandSpec());
        Subcommand innermost = last.getCommand();
        status =
            innermost.run(
                new Context(
                    terminal, variables, User.current(), new Passphrases(canAsk), standard));
      }
      terminal.flush();
      return status;
    } catch (ParameterException | TypeConversionException e) {
      String help = command == null ? "fxfs --help" : "fxfs " + name + " --help";
      if (command instanceof CommandGroup && e instanceof ParameterException inMember) {
        help = inMember.getCommandLine().getCommandSpec().qualifiedName() + " --help";
      }
      terminal.message(UsageErrors.describe(e) + "; see '" + help + "'");
      return command == null ? Subcommand.BAD_USAGE : command.usageStatus();
    } catch (RuntimeException | Error e) {
      terminal.message(Messages.describe(e));
      if (wantsDebug(args)) {
        terminal.stackTrace(e);
      }
      return command == null ? Subcommand.FAILED : command.failureStatus();
    }
  }

  /** No option before the command takes a value, so the first other word names it. */
  private static String commandName(String[] args) {
    for (String argument : args) {
      if (!argument.startsWith("-")) {
        return argument;
      }
    }
    return "";
  }

  /** What follows {@code --} is an operand, or belongs to another program. */
  private static boolean wantsDebug(String[] args) {
    List<String> words = Arrays.asList(args);
    return words
        .subList(0, words.contains("--") ? words.indexOf("--") : args.length)
        .contains("--debug");
  }

  /** Reads {@code help mount} as {@code mount --help}. */
  private static String[] helpArguments(String[] args) {
    List<String> rest = new ArrayList<>(Arrays.asList(args));
    rest.remove("help");
    rest.add("--help");
    return rest.toArray(new String[0]);
  }

  private static boolean printHelp(ParseResult parsed, PrintWriter out) {
    List<CommandLine> levels = parsed.asCommandLineList();
    if (levels.stream().anyMatch(CommandLine::isUsageHelpRequested)) {
      levels.get(levels.size() - 1).usage(out, CommandLine.Help.Ansi.OFF);
      return true;
    }
    if (parsed.isVersionHelpRequested()) {
      out.println("fxfs " + version());
      return true;
    }
    return false;
  }

  static String version() {
    try (InputStream resource = Main.class.getResourceAsStream("version.txt")) {
      return new String(resource.readAllBytes(), UTF_8).strip();
    } catch (IOException e) {
      throw Messages.cannot("read the version", e);
    }
  }

  private static void configureLogging(boolean debug) {
    String prefix = "org.slf4j.simpleLogger.";
    System.setProperty(prefix + "defaultLogLevel", debug ? "debug" : "warn");
    System.setProperty(prefix + "log.fxfs", debug ? "debug" : "info");
    // Chronicle logs details of the JVM, which are of no use to a user.
    System.setProperty(prefix + "log.net.openhft", "error");
    // Netty logs each frame, and a stack trace for an attempt that fails even if the next works.
    System.setProperty(prefix + "log.io.netty", debug ? "info" : "off");
    System.setProperty(prefix + "log.io.grpc", debug ? "info" : "off");
    System.setProperty(prefix + "showThreadName", "false");
    System.setProperty(prefix + "showLogName", "false");
    System.setProperty(prefix + "showDateTime", "true");
    System.setProperty(prefix + "dateTimeFormat", "yyyy-MM-dd HH:mm:ss");
  }

  private static PrintWriter writer(FileDescriptor descriptor) {

    return new PrintWriter(
        new BufferedWriter(
            new OutputStreamWriter(new StandardStream(descriptor), Messages.LOCALE_CHARSET)));
  }
}
