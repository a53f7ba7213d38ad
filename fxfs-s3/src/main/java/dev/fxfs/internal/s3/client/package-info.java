/**
 * Objects in an S3 bucket: the URL, the credentials, and {@link
 * dev.fxfs.internal.s3.client.ObjectStorage}.
 *
 * <ol>
 *   <li>Requests go only to the server that the URL names. No redirect is followed, and no metadata
 *       service is asked, so credentials reach nobody else.
 *   <li>Every call ends: a server that makes no progress for the URL's timeout has failed.
 *   <li>Only {@code S3Storage} and the classes behind it use the client library. A command that
 *       merely parses a URL does not load it.
 * </ol>
 */
@NullMarked
package dev.fxfs.internal.s3.client;

import org.jspecify.annotations.NullMarked;
