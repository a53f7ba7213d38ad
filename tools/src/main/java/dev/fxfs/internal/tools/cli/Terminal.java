package dev.fxfs.internal.tools.cli;

import com.fasterxml.jackson.core.json.JsonWriteFeature;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.json.JsonMapper;
import com.fasterxml.jackson.databind.node.ObjectNode;
import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.device.Printable;
import dev.fxfs.internal.tools.host.Daemons;
import java.io.IOException;
import java.io.PrintWriter;
import java.util.Map;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** The two streams that a command writes to. */
final class Terminal {
  /** A holder class, so that only a command that writes JSON loads the library. */
  private static final class Json {
    static final ObjectMapper MAPPER =
        JsonMapper.builder().enable(JsonWriteFeature.ESCAPE_NON_ASCII).build();
  }

  private final PrintWriter out;
  private final PrintWriter err;

  private final @Nullable ProgressBar bar;

  /** {@code interactive} says that a person watches {@code err}, who is then shown progress. */
  Terminal(PrintWriter out, PrintWriter err, boolean interactive) {
    this.bar = interactive ? new ProgressBar(err) : null;
    this.out = out;
    this.err = err;
  }

  /** One line of a result. */
  void line(String text) {
    endProgress();
    out.println(Printable.line(text));
  }

  /** A named value in a result. */
  void field(String name, Object value) {
    line((name + ":" + " ".repeat(Math.max(1, 13 - name.length())) + value).stripTrailing());
  }

  /** A result as one line of JSON. */
  void json(Object result) {
    endProgress();
    out.println(encode(result));
  }

  private static String encode(Object value) {
    try {
      return Json.MAPPER.writeValueAsString(value);
    } catch (IOException e) {
      throw Messages.cannot("write the report", e);
    }
  }

  /** Starts a result that is one JSON object with one list, which may be too long for memory. */
  JsonList jsonList(String field) {
    return new JsonList("{\"" + field + "\":[");
  }

  /** Writes nothing before its first element, so that a refusal leaves no output. */
  final class JsonList {
    private final String opening;
    private boolean opened;

    private JsonList(String opening) {
      this.opening = opening;
    }

    void add(Object element) {
      out.print(opened ? "," : opening);
      opened = true;
      out.print(encode(element));
    }

    void end() {
      out.println(opened ? "]}" : opening + "]}");
    }
  }

  /** One of a stream of records: its type, then its fields as JSON or as {@code name=value}. */
  void row(String type, Object fields, boolean asJson) {
    ObjectNode values = Json.MAPPER.valueToTree(fields);
    if (asJson) {
      json(Json.MAPPER.createObjectNode().put("type", type).setAll(values));
      return;
    }
    StringBuilder text = new StringBuilder(type);
    for (Map.Entry<String, JsonNode> field : values.properties()) {
      text.append(' ').append(field.getKey()).append('=').append(field.getValue());
    }
    line(text.toString());
  }

  /** Flushes the result, and throws if any of it was lost, as to a full disk or a closed pipe. */
  void flush() {
    endProgress();
    if (out.checkError()) {
      throw new FxfsException(ErrorCode.IO, "cannot write to standard output");
    }
  }

  /** Shows how far a stage has got, until something else is written. */
  void progress(String stage, long done, long total) {
    if (bar != null) {
      bar.show(stage, done, total);
    }
  }

  /** The same for bytes, whose total is 0 if it is not known. */
  void progressInBytes(String stage, long doneBytes, long totalBytes) {
    if (bar != null && totalBytes == 0) {
      bar.showCount(stage, Messages.size(doneBytes & -(1 << 20)));
    } else {
      progress(stage, doneBytes, totalBytes);
    }
  }

  /**
   * For work that cannot report progress: shows the elapsed seconds once the first has passed. The
   * work may write messages, but must ask no questions.
   */
  @CanIgnoreReturnValue
  <R> R withElapsedTime(String stage, Supplier<R> work) {
    if (bar == null) {
      return work.get();
    }
    Thread clock = Daemons.start("fxfs-progress", () -> countSeconds(bar, stage));
    try {
      return work.get();
    } finally {
      synchronized (this) {
        clock.interrupt();
        bar.clear();
      }
    }
  }

  private void countSeconds(ProgressBar line, String stage) {
    try {
      for (long seconds = 1; ; seconds++) {
        Thread.sleep(1000);
        synchronized (this) {
          if (Thread.interrupted()) {
            return;
          }
          line.showCount(stage, seconds + " s");
        }
      }
    } catch (InterruptedException done) {
      // The work is over.
    }
  }

  /** Advice that is shown only on a terminal. */
  void hint(String text) {
    if (bar != null) {
      message(text);
    }
  }

  boolean showsProgress() {
    return bar != null;
  }

  private void endProgress() {
    if (bar != null) {
      bar.clear();
    }
  }

  synchronized void message(String text) {
    endProgress();
    out.flush();
    err.println("fxfs: " + Printable.line(text));
    err.flush();
  }

  void stackTrace(Throwable failure) {
    failure.printStackTrace(err);
    err.flush();
  }
}
