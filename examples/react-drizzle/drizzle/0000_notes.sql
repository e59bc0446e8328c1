CREATE TABLE `notes` (
	`id` text PRIMARY KEY DEFAULT (uuid7()) NOT NULL,
	`text` text NOT NULL
);
