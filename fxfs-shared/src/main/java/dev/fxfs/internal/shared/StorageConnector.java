package dev.fxfs.internal.shared;

import dev.fxfs.internal.s3.client.ObjectStorage;
import dev.fxfs.internal.s3.client.S3Credentials;
import dev.fxfs.internal.s3.client.S3Storage;
import dev.fxfs.internal.s3.client.S3Url;

/** Gives access to the object storage that a file system names. */
@FunctionalInterface
public interface StorageConnector {
  ObjectStorage connect(S3Url url);

  /** With the credentials of this process, which are looked for only when they are needed. */
  static StorageConnector ofProcess() {
    return url -> new S3Storage(url, S3Credentials.from(System.getenv()));
  }
}
